% It's a 'test': 4/4 and 6/8, F# minor, 108 to 150 bpm, 4 bars
[song(encoding:cp1252 [
  track(name:'It\'s a \'test\'' tempo:119.9997 [
    lane([rest*4 set(meter:6#8 marker:'Café')])  % bar 2
    lane(tempo:[rest 118.1288 116.3153 114.5567 112.8504 111.1943 109.586 108.0236#0])])  % bars 1-3
  track(channel:0 bend:~8192 pressure:0 bend_range:12 data_fine:0 cc3:5 velocity:90 length:10+5/12 [
    voice([c4 d4 e4 f4 | g4 a4 b4 | c5])  % bars 1-3
    lane(step:1/480 [
      rest*60 set(sustain:127) rest*40 set(key_pressure:c4#33) rest*860 set(key:'F# minor')  % bar 1
      rest*1440 set(tempo:150)])  % bar 2
    lane(lyric:[rest*0 'la ' 'li-' 'lo\r' 'la ' 'li-' 'lo\r' 'la ' 'li-'#0])  % bars 1-3
    lane(step:1/4 bend:[rest ~5852 ~3512 ~1172 1168 3508 5848 8188#0])  % bar 1
    lane(step:1/8 pressure:[rest 10 20 30 40 50 60 70#0])  % bar 1
    lane(step:1/96 expression:[rest 127#48 118#48 109#48 100#48 91#48 82#48 73#48 64#0])  % bar 1
    lane(step:1/8 sustain:[rest*9 0#8 127#8 0#8 127#8 0#8 127#8 0#0])])])]  % bars 1-3
