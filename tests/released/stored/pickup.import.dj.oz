% 3/4, F major, 120 bpm, 13 bars
[song(meter:3#4 key:'F major' pickup:1 [
  track(channel:0 [
    voice(velocity:60 [
      g4 | c5*2@100 g4 | d5*2@100 g4 | e5*2@100 g4 | f5*2@100 g4 | g5*2@100 g4 |  % bars 0-5
      a5*2@100 g4 | b5*2@100 g4 | c6*2@100 g4 | c5*2@100 g4 | d5*2@100 g4 |  % bars 6-10
      e5*2@100 g4 | f5*2@100 g4])  % bars 11-12
    voice([rest | repeat(amount:4 [c3*3 | d3*3 | e3*3])])])])]  % bars 0-12
