% Nocturne: 3/4, Eb major, 50 to 66 bpm, 4 bars
[song(name:'Nocturne' tempo:66 meter:3#4 key:'Eb major' [
  track(name:'Piano' channel:0 instrument:acoustic_grand_piano [
    voice(velocity:63 [
      bb4 g5*3/2 f5/2 | eb5 d5/2@37 c5/2@37 bb4@37 | c5 ab5*3/2 g5/2 | eb5*3])  % bars 1-4
    voice(velocity:37 [rest bb3 eb4 | rest bb3 g3 | rest c4 d4 | g4*3])  % bars 1-4
    voice(velocity:37 [eb2 g3 g3 | g2 eb3 eb3@30 | ab2 eb3 f3 | bb2*3])  % bars 1-4
    voice(velocity:37 [rest*9 | eb2*3])  % bars 1-4
    lane([rest*8 set(tempo:62) rest/2 set(tempo:57) rest/2 set(tempo:50)])  % bars 3-4
    lane(step:1/8 sustain:[
      rest 40 90 127#20 60 0 40 90 127#20 60 0 40 90 127#20 60 0 50 127#22 0#0])])])]  % bars 1-5
