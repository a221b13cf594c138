-- The :Petrilens command, and the state of the runs for a status line.

local float = require('petrilens.float')
local server = require('petrilens.server')

local M = {}

---@type petrilens.Status
local status = { active = 0 }

---Each gets the buffer, and the cursor unless that is in a floating window of ours.
---@type table<string, fun(buffer: integer, cursor?: lsp.Position)>
local commands = {
  run = function(buffer, cursor)
    server.execute(buffer, cursor and 'run' or 'runAll', cursor)
  end,
  all = function(buffer)
    server.execute(buffer, 'runAll')
  end,
  cancel = server.cancel,
  results = function(buffer)
    require('petrilens.results').open(buffer)
  end,
  net = function(buffer, cursor)
    require('petrilens.net').open(buffer, cursor)
  end,
  csv = function(buffer)
    server.ask(buffer, 'csv', {}, function(csv, refusal)
      if not csv then
        return server.complain(refusal or '')
      end
      vim.cmd.new()
      vim.api.nvim_buf_set_lines(0, 0, -1, false, vim.split(csv, '\r?\n', { trimempty = true }))
      vim.bo.filetype = 'csv'
    end)
  end,
}

---@param start string
---@return string[]
function M.complete(start)
  local names = vim.tbl_filter(function(name)
    return vim.startswith(name, start)
  end, vim.tbl_keys(commands))
  table.sort(names)
  return names
end

---@param name string
function M.command(name)
  local command, buffer = commands[name == '' and 'results' or vim.trim(name)], float.source()
  local client = server.client(name ~= 'cancel' and buffer or nil)
  if not command then
    server.complain(('unknown command `%s`; there are %s'):format(name, table.concat(M.complete(''), ', ')))
  elseif not client then
    server.complain('no server is attached to this buffer; see :checkhealth petrilens')
  else
    local is_file = client.attached_buffers[vim.api.nvim_get_current_buf()]
    command(buffer, is_file and server.cursor(client) or nil)
  end
end

---What is running, for a status line. Empty when nothing is.
---@return string
function M.status()
  local running = status.running
  if not running then
    return ''
  end
  local percent = running.fraction and (' %d%%'):format(math.floor(100 * running.fraction)) or ''
  local queued = status.active > 1 and (', %d queued'):format(status.active - 1) or ''
  return 'petrilens: ' .. (running.stage or 'running') .. percent .. queued
end

---@param latest petrilens.Status
function M.on_status(latest)
  status = latest
  float.update()
  vim.cmd.redrawstatus({ bang = true })
end

return M
