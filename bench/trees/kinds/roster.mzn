% A roster of reified equalities and counts.
int: people = 8; int: days = 14;
array[1..people, 1..days] of var 0..3: shift;
constraint forall(d in 1..days, s in 1..3)(sum(p in 1..people)(shift[p, d] = s) = 2);
constraint forall(p in 1..people, d in 2..days)(shift[p, d - 1] = 3 -> shift[p, d] != 1);
constraint forall(p in 1..people)(sum(d in 1..days)(shift[p, d] = 0) in 3..4);
solve :: int_search(shift, first_fail, indomain_min, complete)
  minimize sum(p in 1..people, d in 2..days)(shift[p, d] != shift[p, d - 1]);
