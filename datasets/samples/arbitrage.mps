* Unbounded: a dollar buys 0.9 euros, a euro 0.9 pounds and a pound 1.25 dollars.
* Each trip round that circle gains 1.25%, and nothing limits the size of a trade.
* Columns are amounts sold; a row keeps sales of a currency within what there is of it.
NAME          arbitrage
OBJSENSE
    MAX
ROWS
 N  gain
 L  dollars
 L  euros
 L  pounds
COLUMNS
    usd_eur   gain      -1             dollars   1
    usd_eur   euros     -0.9
    eur_gbp   euros     1              pounds    -0.9
    gbp_usd   gain      1.25           dollars   -1.25
    gbp_usd   pounds    1
RHS
    cash      dollars   100
ENDATA
