<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><GetDamPricePeriodEResponse><Result>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>1</PeriodIndex><PeriodInterval>00:00-00:15</PeriodInterval><Price>80.15</Price><VolumeTotal>900.425</VolumeTotal></Item>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>2</PeriodIndex><PeriodInterval>00:15-00:30</PeriodInterval><Price>81.15</Price><VolumeTotal>901.425</VolumeTotal></Item>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>3</PeriodIndex><PeriodInterval>00:30-00:45</PeriodInterval><Price>82.15</Price><VolumeTotal>902.425</VolumeTotal></Item>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>4</PeriodIndex><PeriodInterval>00:45-01:00</PeriodInterval><Price>83.15</Price><VolumeTotal>903.425</VolumeTotal></Item>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>5</PeriodIndex><PeriodInterval>01:00-01:15</PeriodInterval><Price>84.15</Price><VolumeTotal>904.425</VolumeTotal></Item>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>6</PeriodIndex><PeriodInterval>01:15-01:30</PeriodInterval><Price>85.15</Price><VolumeTotal>905.425</VolumeTotal></Item>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>7</PeriodIndex><PeriodInterval>01:30-01:45</PeriodInterval><Price>86.15</Price><VolumeTotal>906.425</VolumeTotal></Item>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>8</PeriodIndex><PeriodInterval>01:45-02:00</PeriodInterval><Price>87.15</Price><VolumeTotal>907.425</VolumeTotal></Item>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>9</PeriodIndex><PeriodInterval>02:00-02:15</PeriodInterval><Price>88.15</Price><VolumeTotal>908.425</VolumeTotal></Item>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>10</PeriodIndex><PeriodInterval>02:15-02:30</PeriodInterval><Price>89.15</Price><VolumeTotal>909.425</VolumeTotal></Item>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>11</PeriodIndex><PeriodInterval>02:30-02:45</PeriodInterval><Price>90.15</Price><VolumeTotal>910.425</VolumeTotal></Item>
<Item><Date>2025-11-05</Date><PeriodResolution>PT15M</PeriodResolution><PeriodIndex>12</PeriodIndex><PeriodInterval>02:45-03:00</PeriodInterval><Price>91.15</Price><VolumeTotal>911.425</VolumeTotal></Item>
</Result></GetDamPricePeriodEResponse></s:Body></s:Envelope>
