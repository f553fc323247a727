% As an element, so that an equation computes the result and bobpy can solve it exactly.
predicate fzn_if_then_else_var_float(array[int] of var bool: c, array[int] of var float: x, var float: y) =
  y = array1d(x)[min(i in 1..length(c))(length(c) - (length(c) - i) * array1d(c)[i])];
