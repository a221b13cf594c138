-- The split that holds the list of values, and follows the net or property file that was entered last.

local page = require('petrilens.page')
local server = require('petrilens.server')
local sheet = require('petrilens.sheet')

local M = {}

local NAME = 'petrilens://list'
local KEYS = ' <CR> source · r run · R run all · x cancel · s sensitivities · K details · o overview · q close'
local HEIGHT, WIDTH = 12, 72

---@type petrilens.Page?
local list
---The file that is followed. It is kept as a URI, which outlasts the buffer.
---@type string?
local followed

---@param buffer integer
---@return boolean is_ours
local function follow(buffer)
  local is_ours = server.client(buffer) ~= nil
  followed = is_ours and vim.uri_from_bufnr(buffer) or followed
  return is_ours
end

---Follows the current buffer, or else one that is in sight.
local function look_around()
  for _, window in ipairs({ 0, vim.fn.win_getid(vim.fn.winnr('#')), unpack(vim.api.nvim_tabpage_list_wins(0)) }) do
    if follow(vim.api.nvim_win_get_buf(window)) then
      return
    end
  end
end

---@param show petrilens.Show
local function fetch(show)
  if followed then
    sheet.fetch(followed, show)
  else
    show({ { text = ' Open a net or a property file.', highlight = 'Comment' } })
  end
end

---Goes to where the line comes from, in a window for files if there is one.
---@param line petrilens.Line
local function reveal(line)
  local spot = line.spot or line.source
  if not spot then
    return
  end
  for _, window in ipairs({ vim.fn.win_getid(vim.fn.winnr('#')), unpack(vim.api.nvim_tabpage_list_wins(0)) }) do
    if vim.bo[vim.api.nvim_win_get_buf(window)].buftype == '' and vim.fn.win_gettype(window) == '' then
      vim.api.nvim_set_current_win(window)
      break
    end
  end
  page.go_to(spot)
end

---@param window integer
local function dress(window)
  local options = vim.wo[window][0]
  options.wrap, options.cursorline, options.spell, options.list = false, true, false, false
  options.number, options.relativenumber, options.signcolumn, options.foldcolumn = false, false, 'no', '0'
  options.winfixheight, options.winfixwidth, options.colorcolumn = true, true, ''
  options.winbar = '%#Comment#' .. KEYS .. '%<'
end

---Makes a buffer the list.
---@param buffer integer
function M.adopt(buffer)
  local own = page.new(buffer, fetch)
  list = own
  own:map_commands({ r = 'run', R = 'all', x = 'cancel', s = 'sensitivity', o = 'overview' })
  own:map('<CR>', 'Go to the source', reveal)
  own:map('gd', 'Go to the source', reveal)
  own:map('K', 'Show the details', function(line)
    if own.uri then
      require('petrilens.results').open(own.uri, line.spot)
    end
  end)
  own:map('q', 'Close', function()
    if not pcall(vim.api.nvim_win_close, 0, true) then
      vim.api.nvim_buf_delete(buffer, { force = true })
    end
  end)
  for _, window in ipairs(vim.fn.win_findbuf(buffer)) do
    dress(window)
  end
  vim.bo[buffer].filetype = 'petrilens-list'
  vim.api.nvim_create_autocmd({ 'BufEnter', 'LspAttach' }, {
    group = vim.api.nvim_create_augroup('petrilens.list', {}),
    callback = function(event)
      if not vim.api.nvim_buf_is_loaded(buffer) then
        return true
      elseif not followed then
        look_around()
        own:update()
      elseif follow(vim.api.nvim_get_current_buf()) or event.event == 'LspAttach' then
        own:update()
      end
    end,
  })
  look_around()
  own:update()
end

---Opens the split and leaves the cursor where it is, or else enters the split that this tab page has.
---@param modifiers petrilens.Modifiers
function M.open(modifiers)
  local kept = list and vim.api.nvim_buf_is_loaded(list.buffer) and list.buffer
  if kept and vim.fn.bufwinid(kept) ~= -1 then
    return vim.api.nvim_set_current_win(vim.fn.bufwinid(kept))
  end
  local is_first = modifiers.split == 'topleft' or modifiers.split == 'aboveleft'
  local config = { win = -1, split = is_first and 'above' or 'below' } ---@type vim.api.keyset.win_config
  if modifiers.vertical then
    config.split, config.width = is_first and 'left' or 'right', math.min(WIDTH, math.floor(vim.o.columns / 2))
  else
    config.height = math.min(HEIGHT, math.floor(vim.o.lines / 2))
  end
  local buffer = kept or vim.fn.bufadd(NAME)
  -- The first window of the buffer has it read, which is to adopt it.
  dress(vim.api.nvim_open_win(buffer, false, config))
  if not list or list.buffer ~= buffer then
    M.adopt(buffer)
  end
end

return M
