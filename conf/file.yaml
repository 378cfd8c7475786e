# How to read a file. Null leaves it to the file.
header: null
delimiter: null
quotes: null
decimal: null
encoding: null
sheet: null
skip_bad: false
