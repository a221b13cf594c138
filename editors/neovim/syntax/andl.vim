" Highlighting of nets. No word is reserved, so keywords are told by what follows them.

if exists('b:current_syntax')
  finish
endif

syntax match andlTransition /\v^\s*\zs\K\k*\ze\s*%(\{.*\}\s*)=%(:\s*[:[]|\n\s*:)/
syntax match andlSection /\v<%(constants|colorsets|variables|colorfunctions|places|transitions|functions|observers)\s*:%(\s*[:[])@!/
syntax match andlKind /\v<%(discrete|continuous|stochastic|immediate|deterministic|general|scheduled)\s*:%(\s*[:[])@!/
syntax match andlClass /\v\c^\s*\zs%(col)=%([gx]=spn|[xch]=pn)\ze\s*\[/ nextgroup=petrilensTitle skipwhite
syntax match andlKeyword /\v<valuesets\ze\s*\[|<PROD\ze\s*\(|<elemOf>|%([`{]\s*)@4<=all>|\{@1<=fix\ze\}/
runtime syntax/petrilens-common.vim

highlight default link andlTransition Function
highlight default link andlSection Keyword
highlight default link andlKind Label
highlight default link andlClass Structure
highlight default link andlKeyword Keyword

let b:current_syntax = 'andl'
