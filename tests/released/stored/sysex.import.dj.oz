% 4/4, 120 bpm, 1 bar
[song([
  track(sysex:gm_on [
    set(sysex:gs_reset copyright:'None' smpte_offset:[1 0 0 0 0] sequencer_data:[0 0 65 1])
    lane(step:1/480 [rest*10 set(sysex:[65 16 66 18 64 17 21 2 24])])])  % bar 1
  track(channel:0 velocity:90 gap:40 length:3+11/12 [
    c4/2 d4/2 e4/2 f4/2 g4/2 a4/2 b4/2 c5/2])])]  % bar 1
