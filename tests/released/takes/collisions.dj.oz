% 4/4, C major, 120 bpm, 4 bars
[song(tempo:120 meter:4#4 key:'C major' [
  track(instrument:piano [
    voice([
      rest*3 dynamic(mf) c4/2-. rest/2 | g4 c4/2-. rest*3/2 d4 | tie*2 d4 rest |  % bars 1-3
      rest e4*3])  % bar 4
    voice([
      rest(bars:1) | rest*3 c4 |  % bars 1-2
      voice([rest c4/2 rest/2 c4*2])  % bar 3
      voice([rest c4*2 tie/2 rest/2]) |
      rest c4 rest*2])])  % bar 4
  track(kit:standard [
    dynamic(mp) low_conga rest high_agogo/2 high_bongo/2 rest |  % bar 1
    rest high_agogo rest high_bongo |  % bar 2
    [high_bongo high_agogo] rest/2 high_bongo/2 rest high_bongo |  % bar 3
    high_bongo/2 x2 muted_conga/2 x2 [high_bongo low_conga] rest/2 high_agogo/2])  % bar 4
  % How it was played. Delete from here on for the plain music.
  take(ticks:96 tail:96 start(written(tempo=120 meter=4#4 key='C major'))
    track(notes:11 opens:[c4 g4 c4] port:1 touch:10
      start(written(instrument=piano) port:1)
      bar(1 [rest*3 c4!0{on:1}{off:1}] @288 sysex:gm_on) bar(2 [g4 c4*2!0 d4-50^0] [rest*3 c4])
      bar(3 [rest*2 d4] [rest*1 c4-50{on:1} c4-50^0] [rest*1 c4^0])
      bar(4 [rest*1 e4-50^0] [rest*1 c4] sysex:[127 127 4 1 0 80]))
    part(notes:16 opens:[low_conga high_agogo high_bongo] port:1 channel:9 touch:26
      start(written(kit=standard))
      bar(1 [low_conga*2!0{off:2} high_agogo/2-50!6 high_bongo-50!5])
      bar(2 [rest*1 high_agogo*2!0 high_bongo-50!1.5])
      bar(3 [[high_bongo-50!.5 high_agogo]*3/2 high_bongo high_bongo^0{off:1}]
        @192 sustain:127 @336 expression:101)
      bar(4 [high_bongo/2!3{on:1} high_bongo!3{off:2} muted_conga-50!6^0 muted_conga!5^0
        [high_bongo-50 low_conga-50!0{on:1}{off:2}]*3/2 high_agogo]
        @96 expression:67))
    % Checksums, by which each bar is found again after an edit.
    outline(first:1 length:4 441.872 588.804 215.153 801.582))
])]
