// Package mat5 reads the MATLAB files that `save -v6` and `save -v7` write, following level 5 of MathWorks'
// "MAT-File Format".
//
// It lists numeric arrays wherever they lie, named as in "scan/freq", "runs(2)/freq" and "traces{3}". Everything
// else (text, sparse matrices, function handles, objects such as tables) is listed by its class and passed over.
package mat5
