% Added to a copy of a model in which each constraint is switched on or off. See statements.py.

annotation bobpy_switches;

% The value of a loop's variable, for a label. A decision variable has none yet.
function string: bobpy_shown(bool: is_known, string: shown) = if is_known then shown else "?" endif;

% The label's place in the sorted bobpy_labels, as a set that is empty if it is not there.
function set of int: bobpy_place(string: label) = bobpy_place(label, 1, length(bobpy_labels));
function set of int: bobpy_place(string: label, int: low, int: high) =
  if low > high then {}
  else let { int: middle = (low + high) div 2 } in
    if bobpy_labels[middle] = label then {middle}
    elseif bobpy_labels[middle] < label then bobpy_place(label, middle + 1, high)
    else bobpy_place(label, low, middle - 1) endif
  endif;

function set of int: bobpy_tell(string: label) = trace("\nbobpy-label " ++ label ++ "\n", 1..0);
