% Band: 4/4, C major, 100 bpm, 12 bars
[song(name:'Band' tempo:100 meter:4#4 key:'C major' [
  track(name:'Voice' instrument:flute [
    dynamic(mf) e5 b5/2 c5/2 d5*2 | d5 a5 c5*2 | f5 c5 d5*2 |  % bars 1-3
    lyrics('rain wind star road | sun hill moon | tree star sun')
    b5/2 d5/2 f5 d5 b5 | d5 f5 c5 b5 | same |  % bars 4-6
    lyrics('tree lane tree rain wind | lake rain sun sun | lane road tree hill')
    e5/2 d5/2 g5 e5 d5 | f5 a5 d5*2 | e5 b5/2 c5/2 d5*2 |  % bars 7-9
    lyrics('hill hill road sun home | lake rain moon | hill star tree hill')
    d5 a5 c5*2 | f5 e5/2 f5/2 d5*2 | g5 c6 a5*2 |  % bars 10-12
    lyrics('star lake road | star tree lake star | lake lane hill')])
  track(name:'Keys' instrument:electric_piano_1 [
    voice(staff:1 [
      dynamic(mp) g3*2 g3*2 | [a3 c4]*2 x2 | [b3 d4]*2 x2 | e3*2 e3*2 |  % bars 1-4
      g3*2 g3*2 | g3*2 g3*2 | [b3 d4]*2 x2 | e3*2 e3*2 |  % bars 5-8
      g3*2 g3*2 | [a3 c4]*2 x2 | [b3 d4]*2 x2 | e3*2 e3*2])  % bars 9-12
    voice(staff:2 [
      pedal [c3 e3]*2 x2 | pedal f3*2 f3*2 | pedal g3*2 g3*2 | pedal [a2 c3]*2 x2 |  % bars 1-4
      pedal [c3 e3]*2 x2 | same | pedal g3*2 g3*2 | pedal [a2 c3]*2 x2 |  % bars 5-8
      pedal [c3 e3]*2 x2 | pedal f3*2 f3*2 | pedal g3*2 g3*2 | pedal [a2 c3]*2 x2])])  % bars 9-12
  track(name:'Drums' kit:standard [
    voice([dynamic(mf) hat x4 | same x11])  % bars 1-12
    voice([kick snare kick snare | same x11])])  % bars 1-12
])]
