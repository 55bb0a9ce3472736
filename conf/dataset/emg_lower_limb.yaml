# EMG of four thigh muscles in 11 people with knee complaints and 11 without (UCI, Lower Limb).
defaults:
  - folder
  - _self_

name: emg_lower_limb
# Such as A_TXT/3Amar.txt; dataset.label=movement classifies the movements.
pattern: "**/{subject}{label:A=knee|N=healthy}{movement:mar=walking|pie=standing|sen=sitting}.txt"
subjects_per_label: true # each group is numbered from 1
sfreq: 1000 # Hz; only some of the files state it
rename: # the files spell the muscles in three ways
  Recto Femoral: RF
  Biceps Femoral: BF
  Vasto Medial: VM
  Semitendinoso: ST
  EMG Semitendinoso: ST
  Flexo: FX
  Flexo-Extension: FX
