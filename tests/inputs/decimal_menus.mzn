% The ways to spend at most 40.00, a delivery charge included.
array[1..5] of float: price = [2.35, 3.10, 4.95, 1.20, 6.75];
array[1..5] of var 0..6: take;
var float: bill = 4.50 + sum(i in 1..5)(price[i] * take[i]);
constraint bill <= 40.00;
constraint 0.5 * take[1] >= 0.25 * take[2] \/ take[3] = 0;
solve satisfy;
