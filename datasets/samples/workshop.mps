* A furniture workshop's most profitable week.
* Shows maximisation, a constant in the objective, ranged rows and several kinds of bound.
NAME          workshop
OBJSENSE
    MAX
ROWS
 N  profit
 L  joinery
 G  painting
 E  timber
 L  sets
COLUMNS
    chairs    profit    45             joinery   2
    chairs    painting  1              timber    3
    chairs    sets      -1
    tables    profit    160            joinery   5
    tables    painting  2              timber    12
    tables    sets      4
    shelves   profit    70             joinery   3
    shelves   painting  2.5            timber    6
    benches   profit    60             joinery   4
    benches   painting  1              timber    8
* Boards bought; a negative amount is boards sold back.
    boards    profit    -4             timber    -1
RHS
* A right-hand side on the objective is minus its constant: the rent is 500.
    limit     profit    500
    limit     joinery   160            painting  40
* 200 boards are in stock. The row "sets" asks for four chairs to each table.
    limit     timber    200
RANGES
* Joinery takes 120 to 160 hours, and painting 40 to 90.
    span      joinery   40             painting  50
BOUNDS
 LO bound     chairs    10
 UP bound     tables    12
 UP bound     shelves   20
* Two benches are on order.
 FX bound     benches   2
 FR bound     boards
ENDATA
