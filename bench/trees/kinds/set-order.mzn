% Code words as sets, in order, that differ in at least five places.
int: bits = 11; int: words = 26;
array[1..words] of var set of 1..bits: word;
constraint forall(i in 2..words)(word[i - 1] < word[i]);
constraint forall(i, j in 1..words where i < j)(card(word[i] union word[j]) - card(word[i] intersect word[j]) >= 5);
solve :: set_search(word, input_order, indomain_min, complete) satisfy;
