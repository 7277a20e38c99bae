\ The example that Wang (1993, section VI) solved with a recurrent network of op-amps.
\ The first two rows meet at the optimizer, v1 = 1 and v2 = 0.5, where the cost is -3.75.
Minimize
 cost: - 2 v1 - 3.5 v2
Subject To
 first:  - v1 + 4 v2 <= 1
 second: 2 v1 + 3 v2 <= 3.5
 third:  2 v1 + v2 <= 3
End
