require('petrilens.editing').set_indent()
