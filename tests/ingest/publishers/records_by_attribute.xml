<Report>
<Header><Unit>ct/kWh</Unit><DeliveryDate>2024-05-14</DeliveryDate></Header>
<Area code="FR">
<Point hour="1" price="4.1"/>
<Point hour="2" price="4.2"/>
<Point hour="3" price="4.3"/>
<Point hour="4" price="4.4"/>
<Point hour="5" price="4.5"/>
<Point hour="6" price="4.6"/>
<Point hour="7" price="4.7"/>
<Point hour="8" price="4.8"/>
<Point hour="9" price="4.9"/>
<Point hour="10" price="5.0"/>
<Point hour="11" price="5.1"/>
<Point hour="12" price="5.2"/>
<Point hour="13" price="5.3"/>
<Point hour="14" price="5.4"/>
<Point hour="15" price="5.5"/>
<Point hour="16" price="5.6"/>
<Point hour="17" price="5.7"/>
<Point hour="18" price="5.8"/>
<Point hour="19" price="5.9"/>
<Point hour="20" price="6.0"/>
<Point hour="21" price="6.1"/>
<Point hour="22" price="6.2"/>
<Point hour="23" price="6.3"/>
<Point hour="24" price="6.4"/>
</Area>
<Area code="BE">
<Point hour="1" price="7.1"/>
<Point hour="2" price="7.2"/>
<Point hour="3" price="7.3"/>
<Point hour="4" price="7.4"/>
<Point hour="5" price="7.5"/>
<Point hour="6" price="7.6"/>
<Point hour="7" price="7.7"/>
<Point hour="8" price="7.8"/>
<Point hour="9" price="7.9"/>
<Point hour="10" price="8.0"/>
<Point hour="11" price="8.1"/>
<Point hour="12" price="8.2"/>
<Point hour="13" price="8.3"/>
<Point hour="14" price="8.4"/>
<Point hour="15" price="8.5"/>
<Point hour="16" price="8.6"/>
<Point hour="17" price="8.7"/>
<Point hour="18" price="8.8"/>
<Point hour="19" price="8.9"/>
<Point hour="20" price="9.0"/>
<Point hour="21" price="9.1"/>
<Point hour="22" price="9.2"/>
<Point hour="23" price="9.3"/>
<Point hour="24" price="9.4"/>
</Area>
</Report>
