-- The floating window that shows results, an overview or a net. There is one at a time.

local page = require('petrilens.page')
local text = require('petrilens.text')

local M = {}

local window = -1

local function close()
  if vim.api.nvim_win_is_valid(window) then
    vim.api.nvim_win_close(window, true)
  end
end

---@return integer
function M.width()
  return math.max(20, math.min(vim.o.columns - 4, 100))
end

---Closes the window, and goes to where the line comes from.
---@param line petrilens.Line
function M.reveal(line)
  local spot = line.spot or line.source
  if spot then
    close()
    page.go_to(spot)
  end
end

---@param uri string
---@param title string
---@param keys string help on the keys
---@param fetch fun(show: petrilens.Show)
---@return petrilens.Page
function M.open(uri, title, keys, fetch)
  close()
  local shown = page.new(vim.api.nvim_create_buf(false, true), fetch)
  window = vim.api.nvim_open_win(shown.buffer, true, {
    relative = 'editor',
    row = 1,
    col = 1,
    width = M.width(),
    height = 1,
    style = 'minimal',
    border = 'rounded',
    title = (' %s: %s '):format(title, text.file_name(uri)),
    footer = (' %s · q close '):format(keys),
  })
  local options = vim.wo[window][0]
  options.wrap, options.cursorline, options.winbar = false, true, ''
  shown.uri = uri
  function shown.on_show()
    local width, height = M.width(), math.max(1, math.min(#shown.lines, vim.o.lines - 6))
    local row, col = math.max(0, (vim.o.lines - height) / 2 - 2), (vim.o.columns - width) / 2 - 1
    if vim.api.nvim_win_is_valid(window) and vim.api.nvim_win_get_config(window).relative ~= '' then
      vim.api.nvim_win_set_config(window, { relative = 'editor', row = row, col = col, width = width, height = height })
    end
  end
  shown:map('q', 'Close', close)
  shown:map('<Esc>', 'Close', close)
  shown:map('gd', 'Go to the source', M.reveal)
  shown:update()
  return shown
end

return M
