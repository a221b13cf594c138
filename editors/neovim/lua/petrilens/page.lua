-- A read-only buffer of lines that come from the server and follow its results.

local server = require('petrilens.server')

local M = {}

local namespace = vim.api.nvim_create_namespace('petrilens')

---@class petrilens.Line
---@field text string
---@field highlight? string
---@field marks? { from: integer, to: integer, highlight?: string }[] parts of the text, in bytes
---@field id? string the cursor stays with it when lines come and go
---@field spot? petrilens.Spot the property that the line belongs to
---@field source? petrilens.Spot where any other line comes from
---@field transitions? string[] what the line can fire
---@field place? string whose course the line shows

---@alias petrilens.Show fun(lines: petrilens.Line[], uri?: string)

---@class petrilens.Page
---@field buffer integer
---@field uri? string the file that it is about
---@field lines petrilens.Line[]
---@field fetch fun(show: petrilens.Show)
---@field on_show? fun()
---@field package asked integer
---@field package answered integer
local Page = {}
Page.__index = Page

---@type table<integer, petrilens.Page?>
local pages = {}

---@param page petrilens.Page
---@param lines petrilens.Line[]
local function draw(page, lines)
  local buffer, texts, rows, views = page.buffer, {}, {}, {}
  for index, line in ipairs(lines) do
    texts[index] = line.text:gsub('%c', ' '):gsub('%s+$', '')
    if line.id and not rows[line.id] then
      rows[line.id] = index
    end
  end
  for _, window in ipairs(vim.fn.win_findbuf(buffer)) do
    local view = vim.api.nvim_win_call(window, vim.fn.winsaveview)
    local id = (page.lines[view.lnum] or {}).id
    view.lnum = id and (lines[view.lnum] or {}).id ~= id and rows[id] or view.lnum
    views[window] = view
  end
  page.lines = lines
  vim.bo[buffer].modifiable = true
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, texts)
  vim.bo[buffer].modifiable = false
  vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  for index, line in ipairs(lines) do
    for _, mark in ipairs(line.marks or { { from = 0, to = #line.text, highlight = line.highlight } }) do
      local options = { end_col = mark.to, hl_group = mark.highlight, strict = false }
      if mark.highlight then
        vim.api.nvim_buf_set_extmark(buffer, namespace, index - 1, mark.from, options)
      end
    end
  end
  if page.on_show then
    page.on_show()
  end
  for window, view in pairs(views) do
    vim.api.nvim_win_call(window, function()
      vim.fn.winrestview(view)
    end)
  end
end

---Fetches the lines and shows them, unless those of a later call have come first.
function Page:update()
  self.asked = self.asked + 1
  local turn = self.asked
  self.fetch(function(lines, uri)
    if turn > self.answered and pages[self.buffer] == self and vim.api.nvim_buf_is_loaded(self.buffer) then
      self.answered, self.uri = turn, uri or self.uri
      if not vim.deep_equal(lines, self.lines) then
        draw(self, lines)
      end
    end
  end)
end

---The line under the cursor.
---@return petrilens.Line
function Page:line()
  return self.lines[vim.fn.line('.')] or { text = '' }
end

---@param key string
---@param description string
---@param action fun(line: petrilens.Line) gets the line under the cursor
function Page:map(key, description, action)
  vim.keymap.set('n', key, function()
    action(self:line())
  end, { buffer = self.buffer, nowait = true, desc = description })
end

---@param commands table<string, string> for each key, the argument of :Petrilens that it stands for
function Page:map_commands(commands)
  for key, name in pairs(commands) do
    self:map(key, ':Petrilens ' .. name, function()
      require('petrilens').command(name)
    end)
  end
end

---Shows a place in its file, in the current window.
---@param spot petrilens.Spot
function M.go_to(spot)
  local location = { uri = spot.uri, range = { start = spot.position, ['end'] = spot.position } }
  local buffer = vim.uri_to_bufnr(spot.uri)
  local window = vim.fn.bufwinid(buffer)
  if window ~= -1 then
    vim.api.nvim_set_current_win(window)
  elseif vim.bo.buftype ~= '' or vim.wo.winfixbuf or (vim.bo.modified and not vim.o.hidden) then
    vim.cmd.split({ mods = { split = 'aboveleft' } })
  end
  -- This fails if the user declines to open a file that has a swap file, or if the file has just lost the line.
  local is_shown, problem = pcall(vim.lsp.util.show_document, location, server.encoding(), { focus = true })
  if not is_shown then
    server.complain(tostring(problem))
  end
end

---@param buffer integer
---@param fetch fun(show: petrilens.Show)
---@return petrilens.Page
function M.new(buffer, fetch)
  local options = vim.bo[buffer]
  options.buftype, options.bufhidden, options.buflisted, options.swapfile = 'nofile', 'wipe', false, false
  options.modifiable, options.modeline, options.undolevels = false, false, -1
  local fields = { buffer = buffer, fetch = fetch, lines = {}, asked = 0, answered = 0 }
  local page = setmetatable(fields, Page) --[[@as petrilens.Page]]
  pages[buffer] = page
  return page
end

---@return petrilens.Page?
function M.current()
  return pages[vim.api.nvim_get_current_buf()]
end

function M.update_all()
  for buffer, page in pairs(pages) do
    if vim.api.nvim_buf_is_loaded(buffer) then
      page:update()
    else
      pages[buffer] = nil
    end
  end
end

return M
