name: naive
kind: naive
rule: yesterday  # or last_week, or mixed: last week on Monday, Saturday and Sunday
flat: false  # that day's mean price for every period
random_sign: false  # plus or minus that day's standard deviation
