% Down the Road: sixteen bars as played, with two verses and two endings.
local
  Oompah = line([rest*2 chord-. rest rest*2 chord-. chord->])
in
  song(name:'Down the Road' tempo:132 meter:4#4 key:'F major' upbeat:1 unit:1/2 swing:2/3 [
    track(name:'Voice' instrument:voice_oohs [
      dynamic(mp) c4 d4 | lyrics('Oh, it\'s')
      repeat([
        'F' f4*2 a4*2 c5*3 a4 | 'Bb' bb4*2 d5*2 'F' c5*4 | 'Dm' a4 a4 g4 f4 d4*2 f4*2 |
        lyrics(['down the wind-ing | road we go, | o-ver hill and hol-low,'
                'up the ston-y | track we climb, | wet with wind and wea-ther,'])
        'C7' g4*6 rest c4 | 'F' cresc f4*2 a4*2 'F7' c5*2 eb5*2 | 'Bb' d5-. d5-. c5 bb4 d5*4-> |
        lyrics(['slow; and | where the riv-er | runs a-long the shore,'
                'late; and | when the lan-terns | glim-mer on the moor,'])
        ending(1 ['Gm7' dynamic(f) bb4*2 a4*2 'C7' g4*2 e4*2 | 'F' f4*4 rest*2 dynamic(mp) c4 d4 |
                  lyrics('we will fol-low | too. And it\'s')])
        ending(2 ['Gm7' dynamic(f) rit bb4*2 a4*2 'C7' g4*2 grace([b4]) c5*2 |
                  'F' set(tempo:96) fermata(f5*8) | lyrics('we are near-ly | home.')])])])
    track(name:'Guitar' instrument:guitar level:0.6 [rest*2 | Oompah | same x14 | chord*8 |])
    track(name:'Bass' instrument:bass unit:1 [
      dynamic(mf) rest |
      repeat([f2 a2 c3 a2 | bb2 d3 f2 e2 | d2 f2 a2 d3 | c3 bb2 g2 c2 | f2 g2 a2 f2 | bb2 f2 d2 f2 |
              ending(1 [g2 bb2 c3 c2 | f2 a2 g2 c2 |])
              ending(2 [g2 bb2 c3 c2 | fermata(f2*4) |])])])
    track(name:'Drums' level:0.7 [
      snare snare | [kick ride]*2 [snare ride] ride [kick ride]*2 [snare ride] ride |
      same x14 | [kick crash]*8 |])])
end
