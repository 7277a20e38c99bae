\ Split a budget among three assets for the least variance at a return of 6% or more.
\ The figures are made up. To move the return after compiling: --input return=4:8
Minimize
 variance: [ 2 bonds^2 + 8 stocks^2 + 6 property^2
           + 2 bonds * stocks + 4 stocks * property ] / 2
Subject To
 budget: bonds + stocks + property = 1
 return: 3 bonds + 9 stocks + 6 property >= 6
Bounds
 property <= 0.4
End
