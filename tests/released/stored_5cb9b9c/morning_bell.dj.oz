[song(name:'Morning Bell' tempo:90 meter:2#4 key:'F major' upbeat:1 [
  track(name:'Voice' instrument:voice_oohs [
    dynamic(mp) c4 |  % bar 0
    lyrics('The')
    repeat([
      'F' f4 a4 |  % bar 1
      lyrics(['morn-ing' 'eve-ning'])
      ending(1 [
        'C7' g4 c4 |  % bar 2
        lyrics('bell, the')])
      ending(2 [
        'F' fermata(f4*2) |  % bar 4
        lyrics('bell.')])])])
  track(name:'Clarinet' instrument:clarinet [
    rest |  % bar 0
    repeat([
      a4/3 bb4/3 b4/3 c5 |  % bar 1
      ending(1 [tie*2])  % bar 2
      ending(2 [tie grace([bb4]) a4])])])  % bar 4
  track(name:'Drum' [
    rest |  % bar 0
    repeat([
      high_block rest |  % bar 1
      ending(1 [rest(bars:1)])  % bar 2
      ending(2 [high_block rest])])])])]  % bar 4
