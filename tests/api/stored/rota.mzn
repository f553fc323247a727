% Flattened for its text, this model lacks `spare`, and `hours` is no output.
enum SHIFT = {early, late, night};
array[1..2, 1..2] of var SHIFT: rota;
array[1..2] of var 0..12: hours;
var opt SHIFT: cover;
var 1..2: spare;
constraint forall(n in 1..2)(rota[n, 1] != rota[n, 2]);
constraint forall(d in 1..2)(rota[1, d] != rota[2, d]);
constraint forall(n in 1..2)(hours[n] = sum(d in 1..2)(rota[n, d])) /\ cover = rota[1, 1];
output ["\(rota) \(cover)\n"];
