\ The problem that Vichik and Borrelli (2014, equation 63) built on a circuit board: a
\ four-sided region in the plane. Pushed toward (1, 1), the point stops at x1 = x2 = 5.
Maximize
 push: x1 + x2
Subject To
 bottom: 0.4166666666666667 x1 - x2 <= 2.9166666666666667
 right:  2.5 x1 + x2 <= 17.5
 left:   - x1 <= 5
 top:    x2 <= 5
Bounds
 x1 free
 x2 free
End
