% A knapsack with several capacities and several of each item.
int: n = 40;
array[1..n] of var 0..5: take;
constraint forall(k in 1..4)(sum(i in 1..n)((7 + (i * i * k + 13 * i) mod 41) * take[i]) <= 700);
solve :: int_search(take, input_order, indomain_max, complete)
  maximize sum(i in 1..n)((11 + (i * i * i) mod 47) * take[i]);
