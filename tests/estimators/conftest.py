from tests.forecasters import ALL, AUTOMATIC, each

forecaster = each(ALL)
automatic = each(AUTOMATIC)
