-- What the views share about the properties in a reply of the server.

local M = {}

---@type table<string, { symbol: string, highlight: string }>
M.VERDICTS = {
  ['true'] = { symbol = '✓', highlight = 'DiagnosticOk' },
  ['false'] = { symbol = '✗', highlight = 'DiagnosticError' },
  undecided = { symbol = '?', highlight = 'DiagnosticWarn' },
}

---@param all petrilens.Property[]
---@param uri string
---@return petrilens.Property[]
function M.of_file(all, uri)
  return vim.tbl_filter(function(property)
    return property.uri == uri
  end, all)
end

---The last one that starts at or before the position and reaches its line, else the first on that line.
---@param all petrilens.Property[]
---@param spot petrilens.Spot
---@return integer? index
function M.at(all, spot)
  local found ---@type integer?
  local line = spot.position.line
  for index, property in ipairs(all) do
    local start = property.range.start
    if property.uri == spot.uri and start.line <= line and line <= property.range['end'].line then
      local has_begun = start.line < line or start.character <= spot.position.character
      found = has_begun and index or found or index
    end
  end
  return found
end

---@param property petrilens.Property
---@return petrilens.Spot
function M.spot(property)
  return { uri = property.uri, position = property.range.start }
end

---@param property petrilens.Property
---@return string
function M.label(property)
  return property.name or (property.formula:gsub('%s+', ' '))
end

---Whether a lens has anything to show but its offer to run.
---@param lens? petrilens.Lens
---@return boolean
function M.is_asked(lens)
  return lens ~= nil and lens.status ~= 'notRun' and lens.status ~= 'blocked'
end

---Such as `▲ +0.38 (+97%)`. Empty if there was no earlier value.
---@param property petrilens.Property
---@return string
function M.change(property)
  local change = property.change
  return change and (change.direction > 0 and '▲ ' or change.direction < 0 and '▼ ' or '') .. change.text or ''
end

---A line for each constant whose declared value does not count.
---@param overrides petrilens.Override[]
---@return petrilens.Line[]
function M.overrides(overrides)
  local lines, by_name = {}, {} ---@type petrilens.Line[], table<string, petrilens.Line?>
  for _, override in ipairs(overrides) do
    local line, given = by_name[override.name], ('%s in %s'):format(override.value, override.file)
    if line then
      line.text = line.text .. ', ' .. given
    else
      line = { text = (' %s is overridden: %s'):format(override.name, given), highlight = 'DiagnosticInfo' }
      by_name[override.name] = line
      table.insert(lines, line)
    end
  end
  return lines
end

return M
