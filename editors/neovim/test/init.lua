-- A user's configuration: the plugin on the runtime path, and nothing else.
vim.opt.runtimepath:prepend(vim.env.PLUGIN)
vim.o.swapfile = false
vim.o.columns, vim.o.lines = 110, 60
vim.o.showmode = false
vim.o.shortmess = vim.o.shortmess .. 'c'
