% The global constraints that bobpy reads whole. bobpy/model/globals/ says what each means.
% FlatZinc arrays start at 1, so `first` carries the index at which the model's array starts.
% Reified uses never get here: MiniZinc takes the standard library's fzn_*_reif for them.

predicate bobpy_all_different(array[int] of var int: x);
predicate bobpy_all_different_except_0(array[int] of var int: x);
predicate bobpy_table(array[int] of var int: x, array[int] of int: cells);
predicate bobpy_regular(array[int] of var int: word, int: states, int: symbols,
                        array[int] of int: moves, int: start, set of int: accepting);
predicate bobpy_circuit(array[int] of var int: successors, int: first);
predicate bobpy_subcircuit(array[int] of var int: successors, int: first);
predicate bobpy_cumulative(array[int] of var int: starts, array[int] of var int: durations,
                           array[int] of var int: demands, var int: capacity);
predicate bobpy_disjunctive(array[int] of var int: starts, array[int] of var int: durations);
predicate bobpy_disjunctive_strict(array[int] of var int: starts, array[int] of var int: durations);
predicate bobpy_diffn(array[int] of var int: x, array[int] of var int: y,
                      array[int] of var int: widths, array[int] of var int: heights);
predicate bobpy_inverse(array[int] of var int: forward, int: forward_first,
                        array[int] of var int: backward, int: backward_first);
predicate bobpy_count(array[int] of var int: x, var int: wanted, var int: total);
predicate bobpy_global_cardinality(array[int] of var int: x, array[int] of int: cover,
                                   array[int] of var int: counts);
predicate bobpy_bin_packing_load(array[int] of var int: loads, array[int] of var int: bins,
                                 array[int] of int: weights, int: first);
predicate bobpy_lex_less(array[int] of var int: left, array[int] of var int: right);
predicate bobpy_lex_lesseq(array[int] of var int: left, array[int] of var int: right);

function int: bobpy_first(set of int: indices) = if card(indices) = 0 then 1 else min(indices) endif;
