song(name:'Words' tempo:96 meter:3#4 key:'D minor' upbeat:1 swing:2/3 [
  track(name:'Voice' instrument:voice_oohs level:0.9 [
    dynamic(mp) a4 | lyrics('Oh')
    repeat(['Dm' cresc d5-. e5-- f5-> | lyrics(['sing it now' 'hum it low'])
      ending(1 ['A7/C#' dynamic(f) grace([f5]) e5*2 c#5/2 e5/2 |])
      ending(2 ['Bb' dim rit [bb4 d5]*3 |])])
    set(tempo:72) dynamic(p) 'N.C.' fermata(cb5*3) | tie*2 accel e#4 | rest(bars:1)])
  track(name:'Piano' instrument:piano [
    voice(staff:1 [rest | chord*3 | same x3 | rest(bars:3)])
    voice(staff:2 unit:1/2 [rest*2 | pedal d3 a3 x5 | same | pedal_up rest(bars:5)])
    lane(expression:[60#4 ramp#6 120])])
  track(name:'Muted' mute:true [rest | c4*3])
  track(kit:brush [rest | line([kick hat/2 hat/2 snare]) x3])])
