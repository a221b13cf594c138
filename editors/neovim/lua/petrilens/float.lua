-- The floating window that shows results or a net. There is one at a time.

local server = require('petrilens.server')

local M = {}

local namespace = vim.api.nvim_create_namespace('petrilens')

---@class petrilens.Line
---@field text string
---@field highlight? string
---@field location? lsp.Location where the line comes from
---@field transition? string what the line can fire

---@class petrilens.Float
---@field source integer the buffer that it is about
---@field width integer
---@field update fun(float: petrilens.Float) fetches and shows the content
---@field private window integer
---@field private buffer integer
---@field private lines petrilens.Line[]
local Float = {}
Float.__index = Float

---@type petrilens.Float?
local shown

---@return boolean
function Float:is_open()
  return vim.api.nvim_win_is_valid(self.window) and vim.api.nvim_buf_is_valid(self.buffer)
end

function Float:close()
  if self:is_open() then
    vim.api.nvim_win_close(self.window, true)
  end
end

---@param lines petrilens.Line[]
function Float:show(lines)
  if not self:is_open() then
    return
  end
  self.lines = lines
  local texts = {}
  for index, line in ipairs(lines) do
    texts[index] = line.text:gsub('%c', ' '):gsub('%s+$', '')
  end
  local view = vim.api.nvim_win_call(self.window, vim.fn.winsaveview)
  vim.bo[self.buffer].modifiable = true
  vim.api.nvim_buf_set_lines(self.buffer, 0, -1, false, texts)
  vim.bo[self.buffer].modifiable = false
  vim.api.nvim_buf_clear_namespace(self.buffer, namespace, 0, -1)
  for index, line in ipairs(lines) do
    if line.highlight then
      vim.api.nvim_buf_set_extmark(self.buffer, namespace, index - 1, 0, { end_row = index, hl_group = line.highlight })
    end
  end
  local height = math.max(1, math.min(#lines, vim.o.lines - 6))
  local row, col = math.max(0, (vim.o.lines - height) / 2 - 2), (vim.o.columns - self.width) / 2 - 1
  vim.api.nvim_win_set_config(self.window, { relative = 'editor', row = row, col = col, height = height })
  vim.api.nvim_win_call(self.window, function()
    vim.fn.winrestview(view)
  end)
end

---@param key string
---@param action fun(line: petrilens.Line) gets the line under the cursor
function Float:map(key, action)
  vim.keymap.set('n', key, function()
    action(self.lines[vim.fn.line('.')] or { text = '' })
  end, { buffer = self.buffer, nowait = true })
end

---@param line petrilens.Line
function Float:reveal(line)
  local client = server.client(self.source)
  if line.location and client then
    self:close()
    local encoding = client.offset_encoding --[[@as petrilens.Encoding]]
    vim.lsp.util.show_document(line.location, encoding, { reuse_win = true, focus = true })
  end
end

---The current buffer, or the one that the current float is about.
---@return integer
function M.source()
  return vim.b.petrilens_source or vim.api.nvim_get_current_buf()
end

---@param source integer
---@param title string
---@param keys string help on the keys
---@param update fun(float: petrilens.Float)
---@return petrilens.Float
function M.open(source, title, keys, update)
  if shown then
    shown:close()
  end
  local buffer, width = vim.api.nvim_create_buf(false, true), math.max(20, math.min(vim.o.columns - 4, 100))
  vim.bo[buffer].bufhidden = 'wipe'
  vim.b[buffer].petrilens_source = source
  local window = vim.api.nvim_open_win(buffer, true, {
    relative = 'editor',
    row = 1,
    col = 1,
    width = width,
    height = 1,
    style = 'minimal',
    border = 'rounded',
    title = (' %s: %s '):format(title, vim.fs.basename(vim.api.nvim_buf_get_name(source))),
    footer = (' %s · q close '):format(keys),
  })
  vim.wo[window].wrap = false
  vim.wo[window].cursorline = true
  local fields = { source = source, width = width, update = update, window = window, buffer = buffer, lines = {} }
  local float = setmetatable(fields, Float) --[[@as petrilens.Float]]
  shown = float
  for _, key in ipairs({ 'q', '<Esc>' }) do
    float:map(key, function()
      float:close()
    end)
  end
  float:map('gd', function(line)
    float:reveal(line)
  end)
  update(float)
  return float
end

function M.update()
  if shown and shown:is_open() then
    shown.update(shown)
  end
end

return M
