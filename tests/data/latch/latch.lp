\ Row b leaves almost no room beside the optimizer, which is at both lower bounds.
Minimize
 9 x + 5.7 y + [ 2.59 x^2 + 6.3 x * y + 4.005 y^2 ] / 2
Subject To
 a: -0.6 x - 2.5 y <= -2.88
 b: 2.3 x + 1.5 y <= 3.36
 c: -0.7 x - 1.8 y <= -2.26
 d: 2.7 x - 1.7 y <= 2.46
Bounds
 0.8 <= x <= 1.8
 1 <= y <= 2
End
