% Nocturne: 3/4, Eb major, 50 to 66 bpm, 4 bars
[song(name:'Nocturne' tempo:66 meter:3#4 key:'Eb major' [
  track(name:'Piano' channel:0 instrument:acoustic_grand_piano release:40 [
    voice([
      bb4@58~505>9 g5*3/2@71~742>21 f5/2@60~228<6 |  % bar 1
      eb5@64~511>12 d5/2@55~251<4 c5/2@52~236>7 bb4@49~455>15 |  % bar 2
      c5@57~497>6 ab5*3/2@78~760>26 g5/2@63~219<9 | [g4@44>3 eb5@59>24]*3~1390])  % bars 3-4
    voice([
      eb2@46~610>5 [g3@33>14 bb3@36>11]~430 [g3@31<5 eb4@35<2]~415 |  % bar 1
      g2@43~590<7 [eb3@34>8 bb3@37>13]~445 [eb3@30>17 g3@32>10]~400 |  % bar 2
      ab2@47~625>4 [eb3@35<3 c4@38>6]~438 [f3@33>9 d4@37>16]~410 |  % bar 3
      [eb2@41<8 bb2@34>2]*3~1410])  % bar 4
    lane([rest*8 set(tempo:62) rest/2 set(tempo:57) rest/2 set(tempo:50)])  % bars 3-4
    lane(step:1/8 sustain:[
      rest 40 90 127#20 60 0 40 90 127#20 60 0 40 90 127#20 60 0 50 127#22 0#0])])])]  % bars 1-5
