% Nocturne: 3/4, Eb major, 50 to 66 bpm, 4 bars
[song(name:'Nocturne' tempo:66 meter:3#4 key:'Eb major' [
  track(name:'Piano' instrument:piano [
    voice(staff:1 [
      dynamic(p) bb4 g5*3/2 f5/2 | eb5 d5/2 c5/2 bb4 | c5 rit ab5*3/2 g5/2 |  % bars 1-3
      set(tempo:50) [g4 eb5]*3])  % bar 4
    voice(staff:2 [
      eb2 [g3 bb3] [g3 eb4] | g2 [eb3 bb3] [eb3 g3] | ab2 [eb3 c4] [f3 d4] |  % bars 1-3
      [eb2 bb2]*3])])  % bar 4
  % How it was played. Delete from here on for the plain music.
  take(touch:-6 late:9 release:40
    start(written(tempo=66)) bar(3 @600 written(tempo=[64,62..52#120]))
    bar(4 written(tempo=50))
    track(
      start(tempo:66) bar(3 @960 tempo:[62#240 57]) bar(4 tempo:50))
    track('Piano' notes:29 opens:[eb2 bb4 g3]
      bar(1 [bb4+15!1.052 g5*3/2+28>12!1.03 f5+17<15!.95]
        [eb2+3<4!1.27 [g3-10>5!.896 bb3-7>2!.896] [g3-12<14!.865 eb4-8<11!.865]]
        @60 sustain:[40#60 90 127#1200 60])
      bar(2 [eb5+21>3!1.065 d5/2+12<13!1.046 c5+9<2!.983 bb4+6>6!.948]
        [g2<16!1.23 [eb3-9<1!.927 bb3-6>4!.927] [eb3-13>8!.833 g3-11>1!.833]])
      bar(2 3 sustain:[0#60 40 90 127#1200 60])
      bar(3 [c5+14<3!1.035 ab5*3/2+35>17!1.056 g5+20<18!.912]
        [ab2+4<5!1.302 [eb3-8<12!.912 c4-5<3!.912] [f3-10!.854 d4-6>7!.854]])
      bar(4 [[g4+1<6!.965 eb5+16>15!.965]]
        [[eb2-2<17!.979 bb2-9<7!.979]]
        sustain:[0#60 50 127])
      after(sustain:0))
    % Checksums, by which each bar is found again after an edit.
    outline(first:1 length:3 629.945 86.684 618.603 405.0))
])]
