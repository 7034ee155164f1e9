<?xml version="1.0" encoding="utf-8"?>
<rdml version="1.1" xmlns="http://www.rdml.org">
<experiment id="monday"><run id="PL0041"><instrument>Cycler</instrument>
<pcrFormat><rows>8</rows><columns>12</columns></pcrFormat>
<react id="1"><sample id="41PA01"/><data><tar id="N1"/><cq>24.5</cq><adp><cyc>1</cyc><fluor>0.1</fluor></adp></data></react>
<react id="2"><sample id="41PA02"/><data><tar id="N1"/><adp><cyc>1</cyc><fluor>0.1</fluor></adp></data></react>
<react id="13"><sample id="41PA03"/><data><tar id="N1"/><cq>35.75</cq><adp><cyc>1</cyc><fluor>0.1</fluor></adp></data></react>
</run></experiment></rdml>
