name: gel_table4
title: "GEL table 4: earthquakes and air conditioning"
paper: >-
  Babazadeh, Rezaei and Abdi, “A new generalized exponential-logarithmic lifetime distribution”
  (our translation from the Persian)
note: The paper fits el, weibull and gamma, and never gel itself.
# The paper does not print these data, and lifedist does not ship them. Put each file here, with one column of times.
data:
  - name: earthquakes
    file: data/anatolia_earthquakes.csv
    optional: true
    source: 24 intervals in days between earthquakes in North Anatolia, in Kuş (2007)
  - name: air_conditioning
    file: data/proschan_aircon.csv
    optional: true
    source: 213 intervals in hours between failures of air conditioning, in Proschan (1963)
models: [el, weibull, gamma, gel]
quantities:
  rate: 1 / scale
  coefficient: scale ^ -shape
printed: "lifedist:gel_table4_printed.csv"
