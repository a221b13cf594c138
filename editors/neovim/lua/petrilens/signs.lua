-- Verdicts as signs in the gutter.

local properties = require('petrilens.properties')
local server = require('petrilens.server')

local M = {}

local namespace = vim.api.nvim_create_namespace('petrilens.signs')

---Below the signs of diagnostics, which start at 10. Of two properties on a line, the worse verdict shows.
local PRIORITIES = { ['false'] = 9, undecided = 8, ['true'] = 6 }
local PENDING = { sign_text = '·', sign_hl_group = 'Comment', priority = 7 }

---@param buffer integer
function M.clear(buffer)
  if vim.api.nvim_buf_is_valid(buffer) then
    vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  end
end

---@param buffer integer
---@param all petrilens.Property[]
local function place(buffer, all)
  local had = {} ---@type table<integer, boolean>
  for _, mark in ipairs(vim.api.nvim_buf_get_extmarks(buffer, namespace, 0, -1, {})) do
    had[mark[2]] = true
  end
  M.clear(buffer)
  for _, property in ipairs(all) do
    local line, verdict = property.range.start.line, property.verdict
    local look = verdict and properties.VERDICTS[verdict]
    local sign = look and { sign_text = look.symbol, sign_hl_group = look.highlight, priority = PRIORITIES[verdict] }
    -- While a verdict is out of date, a dot keeps the column open, or the text would shift at each edit.
    sign = sign or (had[line] and property.status ~= 'done' and PENDING or nil)
    if sign and line < vim.api.nvim_buf_line_count(buffer) then
      vim.api.nvim_buf_set_extmark(buffer, namespace, line, 0, sign)
    end
  end
end

---@param buffer integer
function M.refresh(buffer)
  if not vim.api.nvim_buf_is_loaded(buffer) or vim.bo[buffer].filetype ~= 'csrl' then
    return
  elseif vim.g.petrilens_signs == false or vim.g.petrilens_signs == 0 then
    return M.clear(buffer)
  end
  local tick = vim.api.nvim_buf_get_changedtick(buffer)
  server.ask(vim.uri_from_bufnr(buffer), 'results', { brief = true }, function(results)
    if not vim.api.nvim_buf_is_loaded(buffer) or not server.client(buffer) then
      return
    elseif vim.api.nvim_buf_get_changedtick(buffer) ~= tick then
      return M.refresh(buffer)
    end
    place(buffer, properties.of_file(results and results.properties or {}, vim.uri_from_bufnr(buffer)))
  end)
end

function M.refresh_all()
  local client = server.client()
  for buffer in pairs(client and client.attached_buffers or {}) do
    M.refresh(buffer)
  end
end

return M
