" Highlighting of properties. A place may be named P, S or F, so a letter is an operator only where one can stand.

if exists('b:current_syntax')
  finish
endif

syntax match csrlOperator /\v<[PR]\ze\s*\{|\=\?|<[PS]\ze\s*%(\=\?|[<>]\==\s*%([-+.[:alnum:]_]+|\([^()]*\))\s*\[)/
syntax match csrlTemporal /\v<%([EA][XFG]|[XFGU])>\ze%(\s*%($|[[(]|!\=@!|%(U>)@!\k)|[<>]\=)|<[EA]\ze\s*\[/
syntax match csrlTemporal /\v%(\[\s*)@4<=%(S\ze\s*\]|%(I\ze\s*\=|C\ze\s*\<\=)[^]&|]*\])/
syntax keyword csrlConstant init deadlock inf oo
syntax match csrlKeyword /\<const\ze\s\+\K/
syntax match csrlName /"[^"]*"/
runtime syntax/petrilens-common.vim

highlight default link csrlOperator Keyword
highlight default link csrlTemporal Keyword
highlight default link csrlConstant Constant
highlight default link csrlKeyword Keyword
highlight default link csrlName String

let b:current_syntax = 'csrl'
