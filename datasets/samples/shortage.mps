* Infeasible: two depots hold 70 pallets between them, and two shops need 80.
* The proof is to add the shops' rows and subtract the depots', which gives 0 >= 10.
NAME          shortage
ROWS
 N  cost
 L  north
 L  south
 G  city
 G  port
COLUMNS
    n_city    cost      4              north     1
    n_city    city      1
    n_port    cost      6              north     1
    n_port    port      1
    s_city    cost      5              south     1
    s_city    city      1
    s_port    cost      3              south     1
    s_port    port      1
RHS
    pallets   north     40             south     30
    pallets   city      45             port      35
ENDATA
