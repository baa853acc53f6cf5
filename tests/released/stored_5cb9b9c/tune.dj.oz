[song(name:'Drunken Sailor' text:'Rhythm: shanty\nMode: D dorian' tempo:104 meter:2#4
    key:'C major' [
  track(unit:1/2 [
    % A
    repeat([
      'Dm' a4 a4/2 a4/2 a4 a4/2 a4/2 | a4 d4 f4 a4 |  % bars 1-2
      lyrics([
        'What shall we do with a | drunk-en sail-or,'
        'Put him to bed till the | man is so-ber,'])
      'C' g4 g4/2 g4/2 g4 g4/2 g4/2 | g4 c4 e4 g4 |  % bars 3-4
      lyrics([
        'what shall we do with a | drunk-en sail-or,'
        'put him to bed till the | man is so-ber,'])
      'Dm' a4 a4/2 a4/2 a4 a4/2 a4/2 | a4 b4 c5 d5 | 'C' c5 a4 g4 e4 |  % bars 5-7
      lyrics([
        'what shall we do with a | drunk-en sail-or, | ear-ly in the'
        'put him to bed till the | man is so-ber, | ear-ly in the'])
      'Dm' d4*2 d4*2 |  % bar 8
      lyrics(['morn-ing?' 'morn-ing.'])
      % B
      'Dm' a4*2 a4*3/2 a4/2 | a4 d4 f4 a4 | 'C' g4*2 g4*3/2 g4/2 |  % bars 9-11
      lyrics('Way hay and | up she ris-es, | way hay and')
      g4 c4 e4 g4 | 'Dm' a4*2 a4*3/2 a4/2 | a4 b4 c5 d5 | 'C' c5 a4 g4 e4 |  % bars 12-15
      lyrics('up she ris-es, | way hay and | up she ris-es, | ear-ly in the')
      'Dm' d4*2 d4*2 |  % bar 16
      lyrics('morn-ing.')])])])]
