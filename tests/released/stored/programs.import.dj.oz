% 4/4, 120 bpm, 1 bar
[song([
  track(channel:0 instrument:violin velocity:90 [
    voice([line(ahead:1 [c4]) line(ahead:1 [d4]) e4])  % bar 1
    lane([rest set(instrument:[viola cello])])])  % bar 1
  track(channel:9 kit:analog velocity:90 hold:60 length:3+5/8 [
    kick/2 snare/2 electric_snare/2 low_floor_tom/2 high_floor_tom/2 low_tom/2  % bar 1
      low_mid_tom/2 high_mid_tom/2])])]
