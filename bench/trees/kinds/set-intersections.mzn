% Triples of which no two share a pair. There is no such system of this size.
int: points = 10; int: blocks = 14;
array[1..blocks] of var set of 1..points: block;
constraint forall(i in 1..blocks)(card(block[i]) = 3);
constraint forall(i, j in 1..blocks where i < j)(card(block[i] intersect block[j]) <= 1);
solve :: set_search(block, input_order, indomain_min, complete) satisfy;
