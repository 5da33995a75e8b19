* The cheapest day's food that meets four nutritional needs.
* Columns are servings and costs are per serving. The figures are made up.
NAME          diet
ROWS
 N  cost
 G  energy
 G  protein
 G  calcium
 L  fat
COLUMNS
    oats      cost      0.30           energy    150
    oats      protein   5              calcium   20
    oats      fat       3
    milk      cost      0.35           energy    120
    milk      protein   8              calcium   300
    milk      fat       5
    eggs      cost      0.60           energy    140
    eggs      protein   12             calcium   50
    eggs      fat       10
    beans     cost      0.55           energy    230
    beans     protein   15             calcium   60
    beans     fat       1
    bread     cost      0.25           energy    160
    bread     protein   6              calcium   40
    bread     fat       2
    peanuts   cost      0.28           energy    280
    peanuts   protein   12             calcium   30
    peanuts   fat       24
RHS
* Energy in kcal, protein and fat in g, calcium in mg.
    need      energy    2200           protein   70
    need      calcium   1000           fat       70
BOUNDS
* Nobody wants more than a few servings of one thing.
 UP servings  oats      3
 UP servings  milk      4
 UP servings  eggs      2
 UP servings  beans     3
 UP servings  bread     5
 UP servings  peanuts   3
ENDATA
