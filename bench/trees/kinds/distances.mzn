% Points on a ring, spread so that the nearest two of each three are far apart.
int: n = 12; int: length = 60;
array[1..n] of var 0..length - 1: place;
function var int: apart(int: i, int: j) = let { var int: d = abs(place[i] - place[j]) } in min(d, length - d);
constraint forall(i, j in 1..n where i < j)(apart(i, j) >= 1 + (i * j) mod 7);
solve :: int_search(place, input_order, indomain_min, complete)
  minimize max(i, j in 1..n where i < j /\ (i + j) mod 3 = 0)(apart(i, j));
