"""What the problem is: wind, turbines, wakes, site, rules, and the tables built from them."""
