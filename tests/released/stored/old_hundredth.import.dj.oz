% Old Hundredth: 4/4, G major, 84 bpm, 5 bars
[song(name:'Old Hundredth' tempo:84 meter:4#4 key:'G major' [
  track(name:'Soprano, alto' channel:0 instrument:choir_aahs velocity:84 [
    voice([g4 g4 f#4 e4 | d4 g4 a4 b4 | b4 b4 b4 a4 | g4 c5 b4 a4 | tie])  % bars 1-5
    voice([
      d4 d4 d4 b3/2 c4/2 | b3 b3/2 e4/2 d4 d4 | d4 d4/2 e4/2 g4 f#4 |  % bars 1-3
      e4 e4/2 f#4/2 g4 f#4 | tie])])  % bars 4-5
  track(name:'Tenor, bass' channel:1 instrument:choir_aahs velocity:76 [
    voice([b3 b3 a3 g3 | f#3 g3 f#3 g3 | g3/2 a3/2 b3 d4 d4/2 c4/2 | b3 c4 d4 d4 | tie])  % bars 1-5
    voice([g2 g3 d3 e3 | b2 e3 d3 g2 | g3 g3 g2/2 b2/2 d3 | e3 a2 g2/2 b2/2 d3 | tie])])  % bars 1-5
])]
